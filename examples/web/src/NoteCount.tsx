import { useQuery } from "@connectrpc/connect-query";
import { PinboardService } from "../gen/pinboard/v1/pinboard_pb";

export function NoteCount() {
  const { data, error } = useQuery(PinboardService.method.getBoard, {});
  if (error) {
    return <p role="alert">Could not count the notes: {error.rawMessage}</p>;
  }
  return <p className="quiet">{data ? `${data.noteCount} notes` : "Loading…"}</p>;
}
