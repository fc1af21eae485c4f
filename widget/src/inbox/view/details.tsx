import type { ComponentChild, JSX } from "preact";
import { safeMedia } from "../../text/urls.ts";
import type { Case } from "../types.ts";
import type { Props } from "./parts.tsx";

type Fact = [string, ComponentChild];

export function Details({ inbox, found }: Props & { found: Case }): JSX.Element {
  const { page, rating, profile } = found;
  const href = safeMedia(page?.url);
  const rated = rating === null ? "" : rating ? "Good" : "Bad";
  const facts: Fact[] = [
    ["Client", found.client],
    ["Tag", found.tag],
    ["Language", languageName(found.language)],
    ["Local time", localTime(inbox.now, found.timezone)],
    [
      "Page",
      href && (
        // The title is the visitor's word, so the address is shown with it.
        <>
          {page?.title && <div>{page.title}</div>}
          <a href={href} target="_blank" rel="noopener noreferrer">
            {href}
          </a>
        </>
      ),
    ],
    ["E-mail, not verified", found.address],
    ["Reachable", found.live ? "Through the chat" : found.mailed ? "By e-mail only" : "No"],
    ["Rating", rated && found.comment ? `${rated}: ${found.comment}` : rated],
  ];
  const answers = found.answers.map(({ label, value }): Fact => [label, value]);
  const given = Object.entries(profile).map(
    ([name, value]): Fact => [name, typeof value === "string" ? value : JSON.stringify(value)],
  );
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls by keyboard
    <section class="details" aria-label="Visitor" tabIndex={0}>
      <h3>Visitor</h3>
      <Facts facts={facts} />
      {answers.length > 0 && <h3>Form, not verified</h3>}
      {answers.length > 0 && <Facts facts={answers} />}
      {given.length > 0 && <h3>Profile</h3>}
      {given.length > 0 && <Facts facts={given} />}
    </section>
  );
}

function Facts({ facts }: { facts: Fact[] }): JSX.Element {
  return (
    <dl>
      {facts
        .filter(([, value]) => value)
        .map(([name, value]) => (
          <div key={name}>
            <dt>{name}</dt>
            <dd>
              <bdi>{value}</bdi>
            </dd>
          </div>
        ))}
    </dl>
  );
}

/** Both of these come from the visitor's browser, and may be anything. */
function languageName(code: string): string {
  try {
    return new Intl.DisplayNames("en", { type: "language" }).of(code) ?? code;
  } catch {
    return code;
  }
}

function localTime(now: number, timeZone: string): string {
  try {
    const options = { timeZone, weekday: "short", hour: "numeric", minute: "2-digit" } as const;
    return `${new Date(now).toLocaleString([], options)} (${timeZone})`;
  } catch {
    return "";
  }
}
