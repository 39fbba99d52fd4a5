import { JwtVerifier } from 'aws-jwt-verify';
import { minimalAuthorizer, settings } from './authorizer.ts';

const verifier = JwtVerifier.create({
  issuer: settings.issuer,
  audience: settings.audience,
  jwksUri: settings.jwksUri,
});

export const handler = minimalAuthorizer((token) => verifier.verify(token));
