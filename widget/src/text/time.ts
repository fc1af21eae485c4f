/** Such as "in 5 minutes". */
export function inTime(seconds: number, language: string): string {
  const [size, unit] =
    seconds > 5400 ? [3600, "hour"] : seconds > 59 ? [60, "minute"] : [1, "second"];
  return new Intl.RelativeTimeFormat(language).format(Math.ceil(seconds / size), unit as "hour");
}
