package dev.ballast.core.internal.stage.errors;

import static org.assertj.core.api.Assertions.assertThat;

import dev.ballast.core.internal.pipeline.Outcome;
import dev.ballast.core.internal.text.TrailerSize;
import io.grpc.Metadata;
import io.grpc.Status;
import org.junit.jupiter.api.Test;

/** A failure may fill 7,168 bytes. */
class WireStatusTest {
    private final Metadata trailers = new Metadata();

    /** Adds a trailer that takes so many bytes, with its name and HTTP/2's 32 for an entry. */
    private void addTrailer(int bytes) {
        trailers.put(Metadata.Key.of("note", Metadata.ASCII_STRING_MARSHALLER), "x".repeat(bytes - 4 - 32));
    }

    private String fitted(String description) {
        Outcome failure = Outcome.of(Status.ABORTED.withDescription(description), Outcome.Origin.ANSWER, trailers);
        return WireStatus.fit(failure).status().getDescription();
    }

    @Test
    void theDescriptionGetsWhatTheTrailersLeave() {
        addTrailer(3000);
        addTrailer(3168);

        assertThat(fitted("a".repeat(1000))).isEqualTo("a".repeat(1000));
        assertThat(fitted("a".repeat(1001))).isEqualTo("a".repeat(1000) + "...");
    }

    @Test
    void aCharacterCountsWithItsPercentEncodedBytes() {
        addTrailer(7168 - 900);

        assertThat(fitted("€".repeat(101))).isEqualTo("€".repeat(100) + "...");
    }

    @Test
    void detailsThatAreLeftOutMakeRoomForTheDescriptionAndANote() {
        String note = " (details left out: too large)";
        addTrailer(7168 - 1000 - note.length());
        trailers.put(TrailerSize.DETAILS, new byte[8000]);

        assertThat(fitted("a".repeat(2000))).isEqualTo("a".repeat(1000) + "..." + note);
    }
}
