/**
 * Maps with at most `limit` tasks under way. After a failure it starts no more, but waits for those begun:
 * work left running would be frozen with the Lambda.
 */
export async function mapBounded<In, Out>(
  inputs: readonly In[],
  limit: number,
  task: (input: In) => Promise<Out>,
): Promise<Out[]> {
  const results: Out[] = [];
  const errors: unknown[] = [];
  const queue = inputs.entries();
  const work = async () => {
    for (const [index, input] of queue) {
      if (errors.length > 0) return;
      try {
        results[index] = await task(input);
      } catch (error) {
        errors.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(limit, inputs.length) }, work));
  if (errors.length > 0) throw errors[0];
  return results;
}

export function chunksOf<Item>(items: readonly Item[], size: number): Item[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, index) =>
    items.slice(index * size, (index + 1) * size),
  );
}
