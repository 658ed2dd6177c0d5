// This file imports nothing, so that the command line can use it before Effect is loaded.

const LOGIN = /(:\/+[^:/\s]*:|^[^:/\s@]+:(?!\/))\S.*@/s;
const LOGIN_IN_TEXT = /(:\/+[^:/\s]*:)\S*@/g;
/** Inside quotes a URL ends with them, so its password can have spaces. */
const QUOTED_LOGIN = /("[^"\s]*:\/\/[^:/\s"]*:)(?!\d+[/?])[^"\n]*@/g;
const PARAMETER = /([?&;][\w.-]*(?:password|passwd|pwd|passphrase|secret|token|api_?key)=)[^&;\s"]+/gi;

/** A message without the passwords and tokens of the URLs in it. */
export function withoutSecrets(text: string): string {
  return text.replace(QUOTED_LOGIN, "$1***@").replace(LOGIN_IN_TEXT, "$1***@").replace(PARAMETER, "$1***");
}

/** The same for one argument, which may be a URL that has lost its scheme or has spaces in its password. */
export function argumentWithoutSecrets(argument: string): string {
  return withoutSecrets(argument.replace(LOGIN, "$1***@"));
}

/** Plain data as JSON text, without the passwords and tokens of the URLs in it. */
export function jsonWithoutSecrets(data: unknown): string {
  return JSON.stringify(data, (_, value) => {
    if (typeof value === "bigint") return String(value);
    if (typeof value !== "string" || !value.includes("://")) return value;
    return withoutSecrets(value.replace(/(:\/\/[^:/\s]*:)(?!\d+[/?]).*@/s, "$1***@"));
  });
}
