# Anybody may read; clerks may write, through the shop only; nobody on hold may have a billing scope.
apiVersion: api.cerbos.dev/v1
resourcePolicy:
  version: default
  resource: scope
  rules:
    - actions: [request_scope]
      effect: EFFECT_ALLOW
      roles: ["*"]
      condition: { match: { expr: 'R.id.endsWith(".read")' } }
    - actions: [request_scope]
      effect: EFFECT_ALLOW
      roles: [clerk]
      condition: { match: { expr: 'R.id.endsWith(".write") && P.attr["scopegate.context"].client_id == "shop"' } }
    - actions: [request_scope]
      effect: EFFECT_DENY
      roles: ["*"]
      condition: { match: { expr: 'R.id.startsWith("billing") && has(P.attr.on_hold) && P.attr.on_hold' } }
