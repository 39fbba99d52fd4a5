import { Unavailable } from '../errors.ts';
import { isObject, type Json, type JsonObject, listOf, member, textOf } from '../json.ts';
import type { Advice } from '../scopes/request.ts';
import { isScope } from '../scopes/syntax.ts';
import type { Answer, Question } from './pdp.ts';

/** Answers match by position, so a reply of the wrong length says nothing about any item. */
export function readAnswers(reply: JsonObject, question: Question): Answer[] {
  if (!question.evaluations) return [readAnswer(reply, question, [])];
  const { evaluations } = reply;
  if (!Array.isArray(evaluations)) throw new Unavailable('pdp', 'the reply has no evaluations');
  if (evaluations.length !== question.evaluations.length) {
    throw new Unavailable(
      'pdp',
      `the reply has ${evaluations.length} answers to ${question.evaluations.length} questions`,
    );
  }
  const shared = obligationsIn(reply);
  return evaluations.map((item: Json) => readAnswer(item, question, shared));
}

/** `shared` are the obligations of the whole batch. */
function readAnswer(item: Json, question: Question, shared: readonly Json[]): Answer {
  const decision = member(item, 'decision');
  if (typeof decision !== 'boolean') {
    throw new Unavailable('pdp', 'the reply has a decision that is neither true nor false', { status: 200 });
  }
  const context = member(item, 'context');
  if (!context && !member(item, 'obligations') && shared.length === 0) return { permit: decision };

  const reason = ['reason', 'reason_admin', 'reason_user'].map((name) => wordsOf(member(context, name))).find(Boolean);
  const error = member(context, 'error');
  if (error) return { permit: false, reason, error: wordsOf(error) ?? 'the PDP reported an error' };

  const unmet = [...shared, ...obligationsIn(item)].filter((obligation) => !isMet(obligation, question));
  if (decision && unmet.length === 0) return { permit: true, reason };
  const stepUps = [
    ...listOf(member(context, 'advice')).filter(
      (advice) => member(advice, 'error') === 'insufficient_user_authentication',
    ),
    ...unmet.filter(isStepUp).map((obligation) => member(obligation, 'properties') ?? {}),
  ];
  const advice = [context, ...stepUps].map(adviceIn).find(Boolean) ?? (stepUps.length > 0 ? {} : undefined);
  return { permit: false, reason: decision ? 'the permit has an obligation that is not met' : reason, advice };
}

function obligationsIn(holder: Json): readonly Json[] {
  const listed = [
    ...listOf(member(member(holder, 'context'), 'obligations')),
    ...listOf(member(holder, 'obligations')),
  ];
  return listed.filter((obligation) => !isObject(obligation) || Object.keys(obligation).length > 0);
}

function isStepUp(obligation: Json): boolean {
  return member(obligation, 'type') === 'step-up';
}

/** The one obligation that can be met here: an `acr` that the token already has, with nothing else asked. */
function isMet(obligation: Json, { context }: Question): boolean {
  const properties = member(obligation, 'properties');
  if (!isStepUp(obligation) || !isObject(properties) || Object.keys(properties).length !== 1) return false;
  return (
    adviceIn(properties)
      ?.acr_values?.split(' ')
      .includes(textOf(context.acr) ?? '') ?? false
  );
}

/** The values go into a header, so only those that need no escaping there are passed on. */
function adviceIn(source: Json | undefined): Advice | undefined {
  const written = member(source, 'acr_values') ?? member(source, 'acr_value');
  const values = (typeof written === 'string' ? written.split(' ') : listOf(written)).filter(isScope).slice(0, 8);
  const maxAge = member(source, 'max_age');
  const hasMaxAge = (typeof maxAge === 'number' || typeof maxAge === 'string') && /^\d{1,9}$/.test(String(maxAge));
  if (values.length === 0 && !hasMaxAge) return undefined;
  return { ...(values.length > 0 && { acr_values: values.join(' ') }), ...(hasMaxAge && { max_age: Number(maxAge) }) };
}

/** A reason is text, an error object, or text by language or status. */
function wordsOf(value: Json | undefined): string | undefined {
  const texts = typeof value === 'object' && value !== null ? Object.values(value) : [value];
  return textOf(member(value, 'message') ?? member(value, 'en')) ?? texts.map(textOf).find(Boolean);
}
