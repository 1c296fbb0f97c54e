/** One word of a command that the user will paste into a shell. zsh expands a word that begins with `=`. */
export function shellWord(text: string): string {
  return /^(?!=)[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
