/** A pair of shaders, and their uniforms by name. */
export class Program {
  /** @type {Map<string, WebGLUniformLocation | null>} */
  #locations = new Map();
  #gl;

  /**
   * @param {WebGL2RenderingContext} gl
   * @param {string} vertex
   * @param {string} fragment
   */
  constructor(gl, vertex, fragment) {
    this.#gl = gl;
    this.handle = gl.createProgram();
    for (const [stage, source] of [vertex, fragment].entries()) {
      const shader = gl.createShader(stage === 0 ? gl.VERTEX_SHADER : gl.FRAGMENT_SHADER);
      if (!shader) return;
      gl.shaderSource(shader, `#version 300 es\nprecision highp float;\n${source}`);
      gl.compileShader(shader);
      gl.attachShader(this.handle, shader);
    }
    gl.linkProgram(this.handle);
    gl.flush();
  }

  /** The first use waits for the compiler. */
  use() {
    const gl = this.#gl;
    if (this.#locations.size === 0 && !gl.getProgramParameter(this.handle, gl.LINK_STATUS) && !gl.isContextLost()) {
      const logs = gl.getAttachedShaders(this.handle)?.map((shader) => gl.getShaderInfoLog(shader));
      throw new Error(`the graphics driver refuses a shader: ${logs?.join("")}${gl.getProgramInfoLog(this.handle)}`);
    }
    gl.useProgram(this.handle);
    return this;
  }

  /** @param {string} name */
  location(name) {
    if (!this.#locations.has(name)) this.#locations.set(name, this.#gl.getUniformLocation(this.handle, name));
    return this.#locations.get(name) ?? null;
  }

  /**
   * @param {string} name
   * @param {number[]} values From one to four.
   */
  set(name, values) {
    const setter = /** @type {"uniform4fv"} */ (`uniform${values.length}fv`);
    this.#gl[setter](this.location(name), values);
    return this;
  }
}
