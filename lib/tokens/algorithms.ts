export const RSA_ALGORITHMS = ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'] as const;
export const ASYMMETRIC_ALGORITHMS = [...RSA_ALGORITHMS, 'ES256', 'ES384', 'ES512', 'EdDSA', 'Ed25519'] as const;
export const SECRET_ALGORITHMS = ['HS256', 'HS384', 'HS512'] as const;

export function isSecretAlgorithm(algorithm: string): boolean {
  return algorithm.startsWith('HS');
}
