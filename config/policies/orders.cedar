@id("read")
permit (principal, action == Action::"request_scope", resource == scope::"orders.read");

@id("write")
permit (principal, action == Action::"request_scope", resource == scope::"orders.write")
when { principal has roles && principal.roles.contains("clerk") };

// Operators set this with: scopegate identities set Person ID on_hold=true
@id("hold")
@reason("the account is on hold")
forbid (principal, action, resource == scope::"orders.write")
when { principal has on_hold && principal.on_hold };
