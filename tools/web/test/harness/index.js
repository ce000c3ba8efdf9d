export * from "./browser.js";
export * from "./pictures.js";
export * from "./server.js";
