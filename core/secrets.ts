// Every pattern that hides a password or token. It imports nothing, so the command line can use it before Effect.

const LOGIN_IN_TEXT = /(:\/+[^:/\s]*:)\S*@/g;
/** Inside quotes a URL ends with them, so its password can have spaces. */
const QUOTED_LOGIN = /("[^"\s]*:\/\/[^:/\s"]*:)(?!\d+[/?])[^"\n]*@/g;
const PARAMETER_IN_TEXT = /([?&;][\w.-]*(?:password|passwd|pwd|passphrase|secret|token|api_?key)=)[^&;\s"]+/gi;
/** Also outside a URL, as in PostgreSQL's `host=db password=x`. */
const PASSWORD_IN_TEXT = /(password=)[^&\s"]+/gi;

// The end of an argument is known, so its secrets can have spaces and quotes.
const LOGIN_IN_ARGUMENT = /(:\/\/[^:/]*:).*@/s;
const PARAMETER_IN_ARGUMENT = /([?&;][\w.-]*(?:password|token)=)[^&]+/gi;
/** It also fits harmless text, such as `sqlite:me@home.db`. */
const LOGIN_OF_BROKEN_URL = /(:\/+[^:/\s]*:|^[^:/\s@]+:(?!\/))\S.*@/s;
const LOGIN_IN_VALUE = /(:\/\/[^:/\s]*:)(?!\d+[/?]).*@/s;

/** A message without its passwords and tokens. Where it quotes one of `args`, all of that one's secret is hidden. */
export function withoutSecrets(text: string, args: ReadonlyArray<string> = []): string {
  // A message has the value of `--flag=URL` without the flag.
  for (const typed of args.map((arg) => arg.replace(/^--[\w-]+=/, "")).filter(isUrlWithSecret)) {
    text = text.replaceAll(typed, () => maskedArgument(typed));
  }
  return withoutUrlSecrets(text).replace(PASSWORD_IN_TEXT, "$1***");
}

function withoutUrlSecrets(text: string): string {
  return text.replace(QUOTED_LOGIN, "$1***@").replace(LOGIN_IN_TEXT, "$1***@").replace(PARAMETER_IN_TEXT, "$1***");
}

/** The same for one argument, which may be a URL that has lost its scheme. */
export function argumentWithoutSecrets(argument: string): string {
  return withoutSecrets(maskedArgument(argument).replace(LOGIN_OF_BROKEN_URL, "$1***@"));
}

/** Whether an argument is a URL with a password or token. */
export function isUrlWithSecret(argument: string): boolean {
  return argument.includes("://") && maskedArgument(argument) !== argument;
}

function maskedArgument(argument: string): string {
  return argument.replace(LOGIN_IN_ARGUMENT, "$1***@").replace(PARAMETER_IN_ARGUMENT, "$1***");
}

/** Plain data as JSON text, without the secrets of its URLs. Checkpoints tell sources apart by what is left. */
export function jsonWithoutSecrets(data: unknown): string {
  return JSON.stringify(data, (_, value) => {
    if (typeof value === "bigint") return String(value);
    if (typeof value !== "string" || !value.includes("://")) return value;
    return withoutUrlSecrets(value.replace(LOGIN_IN_VALUE, "$1***@"));
  });
}
