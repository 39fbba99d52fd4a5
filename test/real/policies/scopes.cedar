// The rules of scope.yaml, under both mappings.
permit (principal, action, resource)
when { (if resource is scope then resource.id else action.name) like "*.read" };

permit (principal, action, resource)
when { (if resource is scope then resource.id else action.name) like "*.write" }
when { principal.roles.contains("clerk") && context.client_id == "shop" };

forbid (principal, action, resource)
when { (if resource is scope then resource.id else action.name) like "billing*" }
when { principal has on_hold && principal.on_hold };
