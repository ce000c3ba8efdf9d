export { Pool } from "./pool.js";
