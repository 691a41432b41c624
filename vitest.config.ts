import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/build-once.ts",
    // Loading the SDKs and compiling GitHub's schemas anew for each file would take minutes in all.
    isolate: false,
    unstubEnvs: true,
    // Tests use real git, Redis and sandboxes. These bounds only end a hang.
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxWorkers: 3,
  },
});
