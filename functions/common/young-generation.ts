const AFTER_DECISIONS = 1000;

/**
 * Returns a function to call once for each decision. Every cached token survives a collection, which V8 takes as a
 * reason to grow its young generation, up to 128 MB. That doubles a busy instance's memory and makes it no faster,
 * so growth is stopped; but only once the instance is busy, as loading node:v8 would lengthen a cold start.
 */
export function youngGenerationLimiter(): () => void {
  let decisions = 0;
  return () => {
    if (++decisions === AFTER_DECISIONS)
      process.getBuiltinModule('node:v8').setFlagsFromString('--semi-space-growth-factor=1');
  };
}
