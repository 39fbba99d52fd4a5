# The rules of scope.yaml, under the mapping scope-as-action.
apiVersion: api.cerbos.dev/v1
resourcePolicy:
  version: default
  resource: audience
  rules:
    - actions: ["*.read"]
      effect: EFFECT_ALLOW
      roles: ["*"]
    - actions: ["*.write"]
      effect: EFFECT_ALLOW
      roles: [clerk]
      condition: { match: { expr: 'P.attr["scopegate.context"].client_id == "shop"' } }
    - actions: ["billing*"]
      effect: EFFECT_DENY
      roles: ["*"]
      condition: { match: { expr: has(P.attr.on_hold) && P.attr.on_hold } }
