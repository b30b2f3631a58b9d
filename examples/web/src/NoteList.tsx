import { useInfiniteQuery } from "@connectrpc/connect-query";
import { PinboardService } from "../gen/pinboard/v1/pinboard_pb";

export function NoteList() {
  const { data, error, hasNextPage, fetchNextPage, isFetchingNextPage } = useInfiniteQuery(
    PinboardService.method.listNotes,
    { beforeId: 0 },
    { pageParamKey: "beforeId", getNextPageParam: (page) => page.nextBeforeId || undefined },
  );
  return (
    <>
      <ul>
        {data?.pages
          .flatMap((page) => page.notes)
          .map((note) => (
            <li key={note.id}>
              <strong>{note.title}</strong>
              <p className="quiet">{note.text}</p>
            </li>
          ))}
      </ul>
      {error && <p role="alert">Could not load the notes: {error.rawMessage}</p>}
      {hasNextPage && (
        <button type="button" disabled={isFetchingNextPage} onClick={() => fetchNextPage()}>
          Older notes
        </button>
      )}
    </>
  );
}
