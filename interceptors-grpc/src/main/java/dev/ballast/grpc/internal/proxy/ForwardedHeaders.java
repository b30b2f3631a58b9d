package dev.ballast.grpc.internal.proxy;

import io.grpc.Metadata;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** Decides which metadata crosses the proxy: what belongs to the call does, what belongs to one hop does not. */
final class ForwardedHeaders {
    private static final Set<String> TRANSPORT_NAMES = Set.of(
            "accept",
            "accept-encoding",
            "connection",
            "date",
            "expect",
            "host",
            "http2-settings",
            "keep-alive",
            "rpc-codec",
            "server",
            "te",
            "trailer",
            "transfer-encoding",
            "upgrade",
            "user-agent",
            "x-grpc-web",
            "x-user-agent");
    private static final List<String> TRANSPORT_PREFIXES =
            List.of("access-control-", "armeria.", "connect-", "content-", "grpc-", "proxy-", "x-http2-");

    /** Although they begin with {@code grpc-}, these are part of the answer. */
    private static final Set<String> STATUS_NAMES = Set.of("grpc-status-details-bin", "grpc-retry-pushback-ms");

    /** HTTP allows more, and so do pseudo-headers such as {@code :authority}. */
    private static final Pattern METADATA_NAME = Pattern.compile("[0-9a-z_.-]+");

    private ForwardedHeaders() {}

    static Metadata ofRequest(Metadata headers, Predicate<String> wanted) {
        return copy(headers, name -> belongsToTheCall(name) && wanted.test(name));
    }

    /** For response headers and trailers alike. */
    static Metadata ofResponse(Metadata metadata) {
        return copy(metadata, name -> STATUS_NAMES.contains(name) || belongsToTheCall(name));
    }

    private static boolean belongsToTheCall(String name) {
        return !TRANSPORT_NAMES.contains(name)
                && TRANSPORT_PREFIXES.stream().noneMatch(name::startsWith)
                && METADATA_NAME.matcher(name).matches();
    }

    private static Metadata copy(Metadata from, Predicate<String> passes) {
        Metadata to = new Metadata();
        for (String name : from.keys()) {
            if (!passes.test(name)) {
                continue;
            }
            if (name.endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
                copy(from, to, Metadata.Key.of(name, Metadata.BINARY_BYTE_MARSHALLER));
            } else {
                copy(from, to, Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER));
            }
        }
        return to;
    }

    private static <T> void copy(Metadata from, Metadata to, Metadata.Key<T> key) {
        Objects.requireNonNullElse(from.getAll(key), List.<T>of()).forEach(value -> to.put(key, value));
    }
}
