export { PatchtreeError } from "../error.js";
export { PatchtreeLoader } from "./loader.js";
export { PatchtreeObject } from "./object.js";
export { Pool } from "./pool.js";
