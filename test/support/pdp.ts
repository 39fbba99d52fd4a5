import { json, startServer } from './server.ts';

/** A stand-in AuthZEN PDP. `decide` gets the scope or route and the whole question; by default it denies `*.admin`. */
export async function startPdp(decide = (name) => !name.endsWith('.admin')) {
  const answer = (question) => {
    const name = question.resource.type === 'audience' ? question.action.name : question.resource.id;
    const decision = pdp.decide(name, question);
    return typeof decision === 'boolean' ? { decision } : decision;
  };
  const server = await startServer((request) => {
    const reply = pdp.reply?.(request);
    if (reply) return reply;
    const { evaluations, ...shared } = JSON.parse(request.body);
    if (request.path.endsWith('/evaluations'))
      return json({ evaluations: evaluations.map((item) => answer({ ...shared, ...item })) });
    if (request.path.endsWith('/evaluation')) return json(answer(shared));
  });
  const pdp = {
    ...server,
    decide,
    reply: undefined,
    questions: () => server.requests.filter(({ body }) => body).map(({ body }) => JSON.parse(body)),
    config: (more = {}) => ({ type: 'authzen', url: server.url, ...more }),
  };
  return pdp;
}
