package dev.ballast.grpc.internal.proxy;

import io.grpc.Metadata;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** Selects the metadata that the proxy forwards: end-to-end headers, but not hop-by-hop or transport headers. */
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

    /** Forwarded in spite of their {@code grpc-} prefix, because they are part of the call's result. */
    private static final Set<String> STATUS_NAMES = Set.of("grpc-status-details-bin", "grpc-retry-pushback-ms");

    /** The names that gRPC metadata allows. This excludes some HTTP names, and pseudo-headers like {@code :path}. */
    private static final Pattern METADATA_NAME = Pattern.compile("[0-9a-z_.-]+");

    private ForwardedHeaders() {}

    static Metadata ofRequest(Metadata headers, Predicate<String> userFilter) {
        return copy(headers, name -> isEndToEnd(name) && userFilter.test(name));
    }

    /** Filters response headers or trailers. */
    static Metadata ofResponse(Metadata metadata) {
        return copy(metadata, name -> STATUS_NAMES.contains(name) || isEndToEnd(name));
    }

    private static boolean isEndToEnd(String name) {
        return !TRANSPORT_NAMES.contains(name)
                && TRANSPORT_PREFIXES.stream().noneMatch(name::startsWith)
                && METADATA_NAME.matcher(name).matches();
    }

    private static Metadata copy(Metadata from, Predicate<String> filter) {
        Metadata to = new Metadata();
        for (String name : from.keys()) {
            if (!filter.test(name)) {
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
