// Imported on first use and built as a file of its own: loading it compiles 4 MB of WebAssembly.
export {
  policySetTextToParts,
  policyToJson,
  preparsePolicySet,
  statefulIsAuthorized,
} from '@cedar-policy/cedar-wasm/nodejs';
