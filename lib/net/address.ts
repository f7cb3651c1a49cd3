export function withoutCredentials(url: string): string {
  return url.replace(/^(https?:\/\/)[^/]*@/, '$1');
}

export function isHttpAddress(url: string): boolean {
  return /^https?:\/\//.test(url) && URL.canParse(url);
}
