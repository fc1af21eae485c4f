import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { BACK } from "../../icons.ts";
import { IconButton } from "../../view/ui.tsx";
import type { Case } from "../types.ts";
import { Actions } from "./actions.tsx";
import { Composer } from "./composer.tsx";
import { Details } from "./details.tsx";
import { INFO, standing, type ThreadProps, visitorName, Wait } from "./parts.tsx";
import { Transcript } from "./transcript.tsx";

export function Conversation(props: ThreadProps & { theme: string }): JSX.Element {
  const { inbox, thread } = props;
  const found = thread.case;
  const [detailed, setDetailed] = useState(false);
  const heading = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => heading.current?.focus(), []);
  return (
    <section class={detailed ? "conversation detailed" : "conversation"} aria-label="Conversation">
      <div class="bar">
        <IconButton
          kind="back"
          label="Back to the queue"
          path={BACK}
          onClick={() => inbox.open(undefined)}
        />
        <div class="heading">
          <h2 ref={heading} tabIndex={-1}>
            <bdi>{found ? visitorName(found) : thread.gone ? "Not available" : "Loading…"}</bdi>
          </h2>
          {found && (
            <p>
              <span role="status">{standing(found)}</span>{" "}
              {found.waitingSince && <Wait inbox={inbox} since={found.waitingSince} />}
            </p>
          )}
        </div>
        {found && <Actions inbox={inbox} thread={thread} found={found} />}
        {found && (
          <IconButton
            kind="info"
            label="About the visitor"
            path={INFO}
            pressed={detailed}
            onClick={() => setDetailed(!detailed)}
          />
        )}
      </div>
      <div class="talk">
        <div role="alert">
          {(thread.gone || thread.problem) && (
            <p class="problem">{thread.gone || thread.problem}</p>
          )}
        </div>
        <Transcript {...props} />
        {found && !found.live && <p class="caution">{unreachable(found)}</p>}
        {found && <Composer inbox={inbox} thread={thread} found={found} />}
      </div>
      {found && <Details inbox={inbox} found={found} />}
    </section>
  );
}

function unreachable({ mailed, status }: Case): string {
  const gone = "The visitor no longer has this conversation.";
  if (status === "bot" || status === "closed") return gone;
  return `${gone} ${mailed ? "Replies go to them by e-mail." : "Replies will not reach them."}`;
}
