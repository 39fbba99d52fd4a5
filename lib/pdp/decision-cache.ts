import { digest, MemoryCache } from '../cache/memory-cache.ts';
import type { Clock } from '../clock.ts';
import { type Answer, itemsOf, type Pdp } from './pdp.ts';

/** Remembers each answer under everything that the PDP saw, and asks only about the rest. */
export function withDecisionCache(pdp: Pdp, ttl: number, staleTtl: number, now: Clock): Pdp {
  const cache = new MemoryCache<{ answer: Answer; freshUntil: number }>(8);
  return {
    load: pdp.load?.bind(pdp),

    async evaluate(question, call) {
      const askedAt = now();
      const shared = digest(JSON.stringify([question.subject, question.action, question.resource, question.context]));
      const slots = itemsOf(question).map((item) => {
        const key = shared + JSON.stringify(item);
        const held = cache.get(key, askedAt);
        return { item, key, answer: held && askedAt < held.freshUntil ? held.answer : undefined };
      });
      const open = slots.filter(({ answer }) => !answer);
      call.facts.cache.decision = open.length > 0 ? 'miss' : 'memory';

      if (open.length > 0) {
        try {
          const evaluations = question.evaluations && open.map(({ item }) => item);
          const answers = await pdp.evaluate({ ...question, evaluations }, call);
          for (const [index, slot] of open.entries()) {
            slot.answer = answers[index];
            remember(slot.key, slot.answer, askedAt);
          }
        } catch (error) {
          for (const slot of open) slot.answer = cache.get(slot.key, now())?.answer;
          if (open.some(({ answer }) => !answer)) throw error;
          call.tolerate(error, 'using stale decisions');
          call.facts.cache.decision = 'stale';
        }
      }
      return slots.map(({ answer }) => answer ?? { permit: false });
    },
  };

  function remember(key: string, answer: Answer | undefined, askedAt: number): void {
    const freshUntil = askedAt + ttl * 1000;
    if (!answer || answer.error) cache.delete(key);
    else cache.set(key, { answer, freshUntil }, askedAt, freshUntil + staleTtl * 1000, JSON.stringify(answer).length);
  }
}
