import { createRemoteJWKSet, jwtVerify } from 'jose';
import { minimalAuthorizer, settings } from './authorizer.ts';

const keys = createRemoteJWKSet(new URL(settings.jwksUri));
const options = { issuer: settings.issuer, audience: settings.audience };

export const handler = minimalAuthorizer(async (token) => (await jwtVerify(token, keys, options)).payload);
