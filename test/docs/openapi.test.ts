import { Ajv2020 } from 'ajv/dist/2020.js';
import { startGateway } from 'scopegate/local';
import { expect, it, onTestFinished } from 'vitest';
import { parse } from 'yaml';
import { readProjectFile } from '../support/files.ts';
import { ALICE, CALLERS, SECRET } from '../support/gate.ts';
import { AUDIENCE, startIssuer } from '../support/issuer.ts';
import { startPdp } from '../support/pdp.ts';

const document = parse(readProjectFile('docs/openapi.yaml'));
const ajv = new Ajv2020({ strict: false }).addSchema(document, 'api');

function faultsIn(value, part) {
  const { content } = part.$ref ? document.components.responses[part.$ref.split('/').at(-1)] : part;
  const { schema } = content['application/json'];
  return ajv.validate({ ...schema, $ref: `api${schema.$ref}` }, value) ? [] : ajv.errors;
}

it.each(Object.keys(document.paths))(
  '%s gives every reply that the OpenAPI file lists, as it describes them',
  async (path) => {
    const issuer = await startIssuer();
    const pdp = await startPdp(
      (scope) => scope === 'a' || { decision: false, context: { reason: 'no', acr_values: 'mfa', max_age: 60 } },
    );
    const callers = {
      ...CALLERS,
      other: { secret: { env: 'SECRET' }, allow: path === '/introspect' ? 'evaluate' : 'introspect' },
    };
    const gateway = await startGateway(
      { providers: { corp: issuer.provider() }, pdp: pdp.config(), callers },
      { env: { SECRET }, audit() {} },
    );
    onTestFinished(gateway.close);
    const { requestBody, responses } = document.paths[path].post;
    const statuses = new Set();

    async function exchange(body, caller = 'server') {
      const headers = { authorization: `Basic ${btoa(`${caller}:${SECRET}`)}`, 'content-type': 'application/json' };
      const reply = await fetch(gateway.url + path, { method: 'POST', headers, body: JSON.stringify(body) });
      statuses.add(String(reply.status));
      expect(faultsIn(await reply.json(), responses[reply.status])).toEqual([]);
      if (reply.ok) expect(faultsIn(body, requestBody)).toEqual([]);
    }
    const token = await issuer.token({ aud: [AUDIENCE], acr: 'pwd', auth_time: 1.5, scope: 'a b' });
    await issuer.fail('500');
    await exchange({ token });
    await issuer.recover();
    for (const body of [
      { token },
      { token: 'junk', hint: 'x' },
      { subject: ALICE, scope: ['a'], client_id: 'shop', context: {} },
      {},
    ])
      await exchange(body);
    await exchange({ token }, 'nobody');
    await exchange({ token }, 'other');
    expect([...statuses].sort()).toEqual(Object.keys(responses));
  },
);
