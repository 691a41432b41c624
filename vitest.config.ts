import { defineConfig } from "vitest/config";

export default defineConfig(({ mode }) => ({
  test: {
    include: ["test/**/*.test.ts"],
    // These start too many processes for CI's ten minutes.
    exclude: mode === "all" ? [] : ["**/*.long.test.ts"],
    globalSetup: "test/support/build-once.ts",
    // Loading the SDKs and compiling GitHub's schemas anew for each file would take minutes in all.
    isolate: false,
    unstubEnvs: true,
    // Tests use real git, Redis and sandboxes. These bounds only end a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 3,
  },
}));
