import { createVerifier } from 'fast-jwt';
import { minimalAuthorizer, settings } from './authorizer.ts';

export const handler = minimalAuthorizer(
  createVerifier({ key: settings.pem, allowedIss: settings.issuer, allowedAud: settings.audience, cache: true }),
);
