import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { App, Validations } from 'aws-cdk-lib';
import { AwsSolutionsChecks } from 'cdk-nag';
import { folderWith, readProjectFile } from './files.ts';

/** An app with the project's own context, in which template validation findings are errors. */
export function makeApp({ nag = false } = {}) {
  const app = new App({ outdir: folderWith(), context: JSON.parse(readProjectFile('cdk.json')).context });
  if (nag) Validations.of(app).addPlugins(new AwsSolutionsChecks(app));
  return app;
}

/** What synth wrote for a stack. */
export function synthesized(stack) {
  const assembly = App.of(stack).synth();
  const { template, messages } = assembly.getStackArtifact(stack.artifactId);
  const entries = (type) =>
    Object.entries(template.Resources).filter(([, resource]) => resource.Type === `AWS::${type}`);
  const all = (type) => entries(type).map(([, resource]) => resource.Properties);
  const { files } = JSON.parse(readFileSync(join(assembly.directory, `${stack.artifactId}.assets.json`), 'utf8'));

  function lambda(name) {
    const properties = all('Lambda::Function').find(({ Description }) => Description === `scopegate ${name}`);
    const policy = all('IAM::Policy').find(({ Roles }) => Roles[0].Ref === properties.Role['Fn::GetAtt'][0]);
    const grants = policy.PolicyDocument.Statement.flatMap(({ Action, Resource }) =>
      [Action]
        .flat()
        .flatMap((action) => [Resource].flat().map((resource) => ({ action, resource: textOf(resource) }))),
    );
    return {
      ...properties,
      grants,
      asset: join(assembly.directory, files[properties.Code.S3Key.replace('.zip', '')].source.path),
    };
  }
  return {
    template,
    entries,
    all,
    lambda,
    warnings: messages.filter(({ level }) => level === 'warning').map(({ entry }) => entry.data),
  };
}

/** A template value as text, with each reference as the logical id that it points to. */
export function textOf(value) {
  if (typeof value === 'string') return value;
  return (
    value['Fn::Join']?.[1].map(textOf).join(value['Fn::Join'][0]) ??
    value['Fn::GetAtt']?.[0] ??
    value.Ref?.replace('AWS::Partition', 'aws') ??
    JSON.stringify(value)
  );
}
