import { ConnectError, createClient } from "@connectrpc/connect";
import { useTransport } from "@connectrpc/connect-query";
import { useEffect, useState } from "react";
import { PinboardService } from "../gen/pinboard/v1/pinboard_pb";

/** Connect-Query has no hook for streams, so this one uses a plain client on the same transport. */
export function NewestNote() {
  const transport = useTransport();
  const [line, setLine] = useState("Connecting…");

  useEffect(() => {
    const unmounted = new AbortController();
    async function watch() {
      const client = createClient(PinboardService, transport);
      for await (const note of client.watchNewest({}, { signal: unmounted.signal })) {
        setLine(`Newest, live: ${note.title}`);
      }
    }
    watch().catch((error: unknown) => {
      if (!unmounted.signal.aborted) {
        setLine(`Live updates stopped (${ConnectError.from(error).rawMessage}). Reload to reconnect.`);
      }
    });
    return () => unmounted.abort();
  }, [transport]);

  return (
    <p className="newest" role="status">
      {line}
    </p>
  );
}
