// The declarations that users can reach from the package paths.
import { join } from "node:path";
import { type Node, SyntaxKind } from "typescript/ast";
import { type Checker, type Program, type Symbol, SymbolFlags } from "typescript/async";
import { inProject, packagePaths, root } from "./program.ts";

export interface Export {
  /** Such as `tailrace Pipeline.map`. A type that exports mention but no path exports is `(mentioned) Name`. */
  readonly name: string;
  readonly lines: string[];
  readonly documented: boolean;
}

type Parts = Node & Partial<Record<"body" | "initializer" | "typeName" | "exprName" | "expression" | "name", Node>>;

const isInternal = (node: Node): boolean => node.jsDoc?.some((doc) => doc.getText().includes("@internal")) ?? false;
const isHidden = (node: Node, parent: Parts): boolean =>
  node === parent.body || node === parent.initializer || isInternal(node);

/** A declaration's text without its comments, bodies and internal members. Adds the names in it to `mentions`. */
function outline(node: Parts, mentions: Node[]): string {
  if (node.kind === SyntaxKind.ClassDeclaration && node.getText().includes("extends Context.Service<")) {
    return `service ${node.name!.getText()}`;
  }
  const mention = node.typeName ?? node.exprName ??
    (node.kind === SyntaxKind.ExpressionWithTypeArguments ? node.expression : undefined);
  if (mention) mentions.push(mention);
  const source = node.getSourceFile().text;
  let text = "";
  let at = node.getStart();
  node.forEachChild((child) => {
    const isDefault = node.kind === SyntaxKind.Parameter && child === node.initializer;
    text += source.slice(at, child.getStart());
    // A constant without a type is shown with its value, from which its type follows.
    const isTyping = node.kind === SyntaxKind.VariableDeclaration && !(node as { type?: Node }).type;
    if (isDefault || isTyping || !isHidden(child, node)) text += outline(child, mentions);
    at = child.getEnd();
  });
  return text + source.slice(at, node.getEnd());
}

/** One line for a declaration, or for each member of an interface, however the formatter has broken it. */
function linesOf(node: Node, mentions: Node[]): string[] {
  const tidy = (text: string): string =>
    text.replace(/\/\*[^]*?\*\/|\s\/\/ .*/g, "").replace(/\s+/g, " ").replace(/^export |\breadonly (?=[\w"])/g, "")
      .replace(/([(<[]) /g, "$1").replace(/,? ([)>\]])/g, "$1").replace(/[;,] }/g, " }").replace(/([=:]) \|/g, "$1")
      .replace(/[ ;=]+$/, "");
  const text = tidy(outline(node, mentions));
  if (node.kind !== SyntaxKind.InterfaceDeclaration) return [text];
  const members = (node as Node & { members: Node[] }).members.filter((member) => !isInternal(member));
  const lines = members.map((member) => tidy(outline(member, [])));
  return [text.slice(0, lines.length > 0 ? text.indexOf(` { ${lines[0]}`) : undefined), ...lines.map((l) => `  ${l}`)];
}

async function targetOf(checker: Checker, symbol: Symbol): Promise<Symbol> {
  return symbol.flags & SymbolFlags.Alias ? await checker.getAliasedSymbol(symbol) : symbol;
}

export async function exportsOf(program: Program): Promise<Export[]> {
  const { checker } = program.getProject();
  const found: Export[] = [];
  const mentions: Node[] = [];
  const seen = new Set<Symbol>();

  async function add(name: string, alias: Symbol): Promise<void> {
    const symbol = await targetOf(checker, alias);
    seen.add(symbol);
    if (symbol.flags & SymbolFlags.ValueModule) return await addAll(`${name}.`, symbol);
    const lines: string[] = [];
    for (const handle of symbol.declarations) {
      const node = (await handle.resolve())!;
      if (!await checker.isImplementationOfOverload(node)) lines.push(...linesOf(node, mentions));
    }
    found.push({ name, lines, documented: await checker.getDocumentationCommentOfSymbol(symbol) !== "" });
  }

  async function addAll(prefix: string, module: Symbol): Promise<void> {
    const symbols = [...await checker.getExportsOfModule(module)].sort((a, b) => a.name < b.name ? -1 : 1);
    for (const symbol of symbols) await add(prefix + symbol.name, symbol);
  }

  for (const [name, file] of packagePaths) {
    await addAll(`${name} `, (await checker.getSymbolOfSourceFile(join(root, file)))!);
  }
  const exported = found.length;
  for (const mention of mentions) {
    const named = await checker.getSymbolAtLocation(mention);
    const symbol = named && await targetOf(checker, named);
    if (!symbol?.declarations.length || seen.has(symbol) || symbol.flags & SymbolFlags.TypeParameter) continue;
    const file = inProject(symbol.declarations[0].path);
    if (!/^\.\.|node_modules|:/.test(file)) await add(`(mentioned) ${symbol.name}`, symbol);
  }
  const mentioned = found.splice(exported).sort((a, b) => a.name + a.lines < b.name + b.lines ? -1 : 1);
  return [...found, ...mentioned];
}
