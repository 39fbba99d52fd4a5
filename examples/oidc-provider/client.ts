import * as oauth from 'openid-client';
import { REDIRECT_URI } from './server.ts';

export function connect(issuer: string, clientSecret: string): Promise<oauth.Configuration> {
  const options = { execute: [oauth.allowInsecureRequests] };
  return oauth.discovery(new URL(issuer), 'shop', undefined, oauth.ClientSecretBasic(clientSecret), options);
}

/** The authorization-code flow, filling in the provider's development forms as a browser would. */
export async function signIn(client: oauth.Configuration, login: string, scope: string, resource?: string) {
  const pkceCodeVerifier = oauth.randomPKCECodeVerifier();
  const target: Record<string, string> = resource ? { resource } : {};
  let url = oauth.buildAuthorizationUrl(client, {
    ...target,
    scope,
    prompt: 'consent',
    redirect_uri: REDIRECT_URI,
    code_challenge: await oauth.calculatePKCECodeChallenge(pkceCodeVerifier),
    code_challenge_method: 'S256',
  });
  const cookies = new Map<string, string>();
  let body: URLSearchParams | undefined;

  for (let steps = 0; steps < 20; steps++) {
    if (url.href.startsWith(REDIRECT_URI))
      return oauth.authorizationCodeGrant(client, url, { pkceCodeVerifier }, target);
    const headers = { cookie: [...cookies.values()].join('; ') };
    const reply = await fetch(url, { method: body ? 'POST' : 'GET', body, headers, redirect: 'manual' });
    for (const cookie of reply.headers.getSetCookie())
      cookies.set(cookie.replace(/=.*/, ''), cookie.replace(/;.*/, ''));
    const prompt = /name="prompt" value="(\w+)"/.exec(await reply.text())?.[1];
    body = prompt ? new URLSearchParams({ prompt, login, password: 'any' }) : undefined;
    url = new URL(reply.headers.get('location') ?? url, url);
  }
  throw new Error('the sign-in did not finish');
}
