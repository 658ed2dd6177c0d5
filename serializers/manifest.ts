/** A manifest without its `#version`. */
export function withoutVersion(manifest: string): string {
  return manifest.replace(/#\d+$/, "");
}
