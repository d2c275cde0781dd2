import { vite as rouse } from "rouse/compile";
import { defineConfig } from "vite";

export default defineConfig({
  plugins: [rouse()],
  // Workers import modules, and page.ts awaits at its top level.
  worker: { format: "es", plugins: () => [rouse()] },
  build: { target: "es2022" },
  // `vite preview` inherits these.
  server: {
    host: "127.0.0.1",
    headers: { "Cross-Origin-Opener-Policy": "same-origin", "Cross-Origin-Embedder-Policy": "require-corp" },
  },
});
