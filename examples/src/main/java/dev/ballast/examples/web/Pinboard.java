package dev.ballast.examples.web;

import dev.ballast.examples.pinboard.v1.GetBoardRequest;
import dev.ballast.examples.pinboard.v1.GetBoardResponse;
import dev.ballast.examples.pinboard.v1.ListNotesRequest;
import dev.ballast.examples.pinboard.v1.ListNotesResponse;
import dev.ballast.examples.pinboard.v1.Note;
import dev.ballast.examples.pinboard.v1.PinNoteRequest;
import dev.ballast.examples.pinboard.v1.PinboardServiceGrpc;
import dev.ballast.examples.pinboard.v1.WatchNewestRequest;
import io.grpc.Status;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Notes in memory. It checks no request: the chain enforces the rules in the .proto file. */
public final class Pinboard extends PinboardServiceGrpc.PinboardServiceImplBase {
    private static final int PAGE_SIZE = 3;
    private static final int CAPACITY = 1000;

    /** A note's id is its position, counted from 1. */
    private final List<Note> notes = new ArrayList<>();

    /** Each watcher, and the id of the last note that it was sent. */
    private final Map<ServerCallStreamObserver<Note>, Integer> watchers = new ConcurrentHashMap<>();

    /** Starts with a few notes, so that there are pages to turn. */
    public Pinboard() {
        add("One port", "The same server speaks Connect, gRPC-Web and gRPC.");
        add("One chain", "Every call passes the default interceptors.");
        add("Server stream", "Open a second tab and pin a note: the newest note changes here.");
        add("useMutation", "Pin a note with a short title to see a validation error.");
        add("useInfiniteQuery", "This list loads three notes at a time.");
        add("useQuery", "The note count is fetched with GET.");
    }

    @Override
    public synchronized void getBoard(GetBoardRequest request, StreamObserver<GetBoardResponse> out) {
        out.onNext(GetBoardResponse.newBuilder().setNoteCount(notes.size()).build());
        out.onCompleted();
    }

    @Override
    public synchronized void listNotes(ListNotesRequest request, StreamObserver<ListNotesResponse> out) {
        int newest = request.getBeforeId() == 0 ? notes.size() : Math.min(request.getBeforeId() - 1, notes.size());
        int oldest = Math.max(1, newest - PAGE_SIZE + 1);
        ListNotesResponse.Builder page = ListNotesResponse.newBuilder().setNextBeforeId(oldest == 1 ? 0 : oldest);
        for (int id = newest; id >= oldest; id--) {
            page.addNotes(notes.get(id - 1));
        }
        out.onNext(page.build());
        out.onCompleted();
    }

    @Override
    public synchronized void pinNote(PinNoteRequest request, StreamObserver<Note> out) {
        if (notes.size() == CAPACITY) {
            throw Status.FAILED_PRECONDITION
                    .withDescription("The board is full")
                    .asRuntimeException();
        }
        out.onNext(add(request.getTitle(), request.getText()));
        out.onCompleted();
        watchers.keySet().forEach(this::update);
    }

    @Override
    public void watchNewest(WatchNewestRequest request, StreamObserver<Note> out) {
        ServerCallStreamObserver<Note> watcher = (ServerCallStreamObserver<Note>) out;
        watcher.setOnCancelHandler(() -> watchers.remove(watcher));
        watcher.setOnReadyHandler(() -> update(watcher));
        watchers.put(watcher, 0);
        update(watcher);
    }

    /** A slow watcher skips notes, so nothing piles up for it. */
    private synchronized void update(ServerCallStreamObserver<Note> watcher) {
        if (watcher.isReady()) {
            Integer sent = watchers.replace(watcher, notes.size());
            if (sent != null && sent < notes.size()) {
                watcher.onNext(notes.get(notes.size() - 1));
            }
        }
    }

    private Note add(String title, String text) {
        Note note = Note.newBuilder()
                .setId(notes.size() + 1)
                .setTitle(title)
                .setText(text)
                .build();
        notes.add(note);
        return note;
    }
}
