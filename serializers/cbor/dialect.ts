/** Under tag 3 the standard stores -1 - n, and Jackson the absolute value. The bytes do not tell which. */
export type CborDialect = "standard" | "jackson";

/** The top three bits of an item's first byte. */
export const Major = { unsigned: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5, tag: 6, simple: 7 } as const;

/** The tags that change what their content means. */
export const Tag = { bignum: 2, negativeBignum: 3, decimal: 4, stringReference: 25, sharedReference: 29 } as const;
