package dev.ballast.grpc.internal.stage.cache;

import com.google.common.collect.ImmutableList;
import com.google.protobuf.ByteString;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.text.CredentialHeaders;
import dev.ballast.grpc.call.RpcCall;
import dev.ballast.grpc.internal.adapter.exchange.CallView;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
import dev.ballast.grpc.internal.adapter.exchange.ResponseVariant;
import dev.ballast.grpc.options.CacheOptions;
import io.grpc.CallOptions;
import io.grpc.Metadata;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Computes the caller's part of a cache key, so that no caller gets another caller's response. */
final class CallerIdentifier {
    /**
     * Everything that distinguishes one caller from another.
     *
     * @param values authority, credentials, size limits, {@code varyBy} headers and the result of the key function
     * @param options the custom call options that are not ignored
     */
    record Identity(List<@Nullable Object> values, Map<CallOptions.Key<?>, Object> options) {}

    private final List<Metadata.Key<?>> varyByHeaders;
    private final @Nullable Function<? super RpcCall, ? extends @Nullable Object> keyFunction;
    private final Predicate<CallOptions.Key<?>> isIgnoredOption;

    CallerIdentifier(CacheOptions options) {
        isIgnoredOption = options::ignoresCallOption;
        varyByHeaders = options.varyBy().stream()
                .distinct()
                .map(CallerIdentifier::headerKey)
                .collect(Collectors.toList());
        keyFunction = options.key();
    }

    /**
     * Returns the caller's identity, or null if it cannot be determined, in which case the call must bypass the cache.
     * Exceptions from the user's key function propagate.
     */
    @Nullable
    Identity identify(Call call) {
        Exchange exchange = Exchange.of(call);
        ResponseVariant options = exchange.responseVariant();
        if (options == null || exchange.hasHiddenHeaders()) {
            return null;
        }
        List<@Nullable Object> identity = new ArrayList<>(varyByHeaders.size() + 4);
        identity.add(exchange.authority());
        identity.add(exchange.credentials());
        identity.add(options.limits());
        for (Metadata.Key<?> header : varyByHeaders) {
            identity.add(values(call.headers(), header));
        }
        Function<? super RpcCall, ? extends @Nullable Object> function = keyFunction;
        if (function != null) {
            call.threadContext().run(() -> identity.add(function.apply(new CallView(call))));
        }
        return new Identity(identity, withoutIgnored(options.custom()));
    }

    private Map<CallOptions.Key<?>, Object> withoutIgnored(Map<CallOptions.Key<?>, Object> options) {
        if (options.isEmpty()) {
            return options;
        }
        Map<CallOptions.Key<?>, Object> kept = new HashMap<>(options);
        kept.keySet().removeIf(isIgnoredOption);
        return kept;
    }

    /** Describes a credential that was sent but was not on the call when it passed the cache. Null if none was. */
    @Nullable
    String findAddedCredential(Call call, Metadata sent, @Nullable Object credentials) {
        if (credentials != null && !credentials.equals(Exchange.of(call).credentials())) {
            return "CallCredentials";
        }
        return sent.keys().stream()
                .filter(name -> CredentialHeaders.isLikelyCredential(name)
                        || varyByHeaders.stream()
                                .anyMatch(header -> header.name().equals(name)))
                .filter(name -> !Objects.equals(values(sent, headerKey(name)), values(call.headers(), headerKey(name))))
                .findFirst()
                .map(name -> "the header " + name)
                .orElse(null);
    }

    private static @Nullable List<?> values(Metadata headers, Metadata.Key<?> header) {
        Iterable<?> values = headers.getAll(header);
        return values == null ? null : ImmutableList.copyOf(values);
    }

    private static Metadata.Key<?> headerKey(String name) {
        if (!name.endsWith(Metadata.BINARY_HEADER_SUFFIX)) {
            return Metadata.Key.of(name, Metadata.ASCII_STRING_MARSHALLER);
        }
        return Metadata.Key.of(name, new Metadata.BinaryMarshaller<ByteString>() {
            @Override
            public byte[] toBytes(ByteString value) {
                return value.toByteArray();
            }

            @Override
            public ByteString parseBytes(byte[] bytes) {
                return ByteString.copyFrom(bytes);
            }
        });
    }
}
