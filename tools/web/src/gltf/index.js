export { PatchtreeError } from "../error.js";
export { Pool } from "../three/pool.js";
export { StreamingGLTFLoader } from "./loader.js";

/** @typedef {import("./loader.js").StreamingOptions} StreamingOptions */
/** @typedef {import("./loader.js").StreamedGLTF} StreamedGLTF */
/** @typedef {import("./plan.js").Candidate} Candidate */
