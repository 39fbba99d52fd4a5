/** Where the PDP can find the request's context among a subject's properties. No mapped name can hold a dot. */
export const CONTEXT_PROPERTY = 'scopegate.context';

export const PROPERTY_NAME_RULE =
  'must be 2 to 256 letters, digits or underscores, not starting with a digit, and not "external_id"';

export function isPropertyName(name: string): boolean {
  return /^[a-zA-Z_][a-zA-Z0-9_]{1,255}$/.test(name) && name !== 'external_id' && name !== '__proto__';
}
