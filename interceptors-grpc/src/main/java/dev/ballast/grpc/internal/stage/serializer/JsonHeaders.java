package dev.ballast.grpc.internal.stage.serializer;

import io.grpc.Metadata;

/** A call asks for JSON by content type, or by {@code rpc-codec}, as grpc-java clients cannot set a content type. */
final class JsonHeaders {
    private static final Metadata.Key<String> CODEC = Metadata.Key.of("rpc-codec", Metadata.ASCII_STRING_MARSHALLER);
    private static final String JSON = "json";
    private static final Metadata.Key<String> CONTENT_TYPE =
            Metadata.Key.of("content-type", Metadata.ASCII_STRING_MARSHALLER);
    private static final String JSON_TYPE = "application/grpc+json";

    private JsonHeaders() {}

    static boolean asksForJson(Metadata headers) {
        String type = headers.get(CONTENT_TYPE);
        return (type != null && type.regionMatches(true, 0, JSON_TYPE, 0, JSON_TYPE.length()))
                || JSON.equalsIgnoreCase(headers.get(CODEC));
    }

    static void markAsJson(Metadata headers) {
        headers.discardAll(CODEC);
        headers.put(CODEC, JSON);
    }

    /** Removes the request for JSON, so that inner interceptors and the handler see the headers of a binary call. */
    static void markAsBinary(Metadata headers) {
        headers.discardAll(CODEC);
        if (headers.removeAll(CONTENT_TYPE) != null) {
            headers.put(CONTENT_TYPE, "application/grpc");
        }
    }
}
