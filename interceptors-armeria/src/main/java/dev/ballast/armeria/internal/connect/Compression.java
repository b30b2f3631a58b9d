package dev.ballast.armeria.internal.connect;

import io.grpc.Status;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.zip.Deflater;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;
import org.jspecify.annotations.Nullable;

/** The compression of one direction of a call. */
enum Compression {
    IDENTITY,
    GZIP;

    static final String GZIP_NAME = "gzip";

    /** Below this size gzip saves too little to pay for itself. */
    private static final int MIN_BYTES_TO_COMPRESS = 1024;

    /** Bounds decompression on a route with no request limit, since GrpcService does not expose its message limit. */
    private static final int MAX_BYTES_WITHOUT_LIMIT = 64 << 20;

    private static final Pattern ACCEPT_ENCODING_ITEM =
            Pattern.compile("(?i)\\s*(gzip|identity)\\s*(?:;\\s*q=([01](?:\\.\\d*)?))?\\s*");

    /** Parses the encoding that a request declares. Throws UNIMPLEMENTED for an unsupported one. */
    static Compression named(@Nullable String name) {
        if (name == null || name.isEmpty() || name.equalsIgnoreCase("identity")) {
            return IDENTITY;
        }
        if (name.equalsIgnoreCase(GZIP_NAME)) {
            return GZIP;
        }
        throw BadRequest.of(
                Status.UNIMPLEMENTED, "Unsupported compression \"" + name + "\" (supported: gzip, identity)");
    }

    /** Picks the accepted encoding with the highest weight, the first on a tie. With no list, uses the request's. */
    static Compression forResponse(List<String> accepted, Compression ofRequest) {
        if (accepted.isEmpty()) {
            return ofRequest;
        }
        Compression best = IDENTITY;
        double bestWeight = 0;
        for (String item : String.join(",", accepted).split(",", -1)) {
            Matcher known = ACCEPT_ENCODING_ITEM.matcher(item);
            double weight = !known.matches() ? 0 : known.group(2) == null ? 1 : Double.parseDouble(known.group(2));
            if (weight > bestWeight) {
                best = named(known.group(1));
                bestWeight = weight;
            }
        }
        return best;
    }

    /** Returns the maximum size of a buffered message, both before and after decompression. */
    static int maxMessageBytes(long maxRequestLength) {
        return maxRequestLength > 0
                ? (int) Math.min(maxRequestLength, Envelope.MAX_PAYLOAD_BYTES)
                : MAX_BYTES_WITHOUT_LIMIT;
    }

    boolean isWorthwhile(byte[] message) {
        return this == GZIP && message.length >= MIN_BYTES_TO_COMPRESS;
    }

    static byte[] gzip(byte[] message) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream();
        try (OutputStream gzip = new FastGzip(bytes)) {
            gzip.write(message);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    /** Compression runs on the event loop, so it takes the quickest level. */
    private static final class FastGzip extends GZIPOutputStream {
        FastGzip(OutputStream out) throws IOException {
            super(out);
            def.setLevel(Deflater.BEST_SPEED);
        }
    }

    /** Decompresses a message, and fails as soon as it exceeds the limit. Empty content is an empty message. */
    byte[] inflate(byte[] content, long maxRequestLength) {
        if (this == IDENTITY || content.length == 0) {
            return content;
        }
        int limit = maxMessageBytes(maxRequestLength);
        try (InputStream gzip = new GZIPInputStream(new ByteArrayInputStream(content))) {
            byte[] message = gzip.readNBytes(limit);
            if (gzip.read() != -1) {
                throw BadRequest.of(
                        Status.RESOURCE_EXHAUSTED,
                        "Message exceeds the limit of " + limit + " bytes after decompression");
            }
            return message;
        } catch (IOException e) {
            String cause = e.getMessage() == null ? "it ends too early" : e.getMessage();
            throw BadRequest.of("Message is not valid gzip: " + cause);
        }
    }
}
