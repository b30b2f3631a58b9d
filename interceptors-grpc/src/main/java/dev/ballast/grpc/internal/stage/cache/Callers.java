package dev.ballast.grpc.internal.stage.cache;

import com.google.common.collect.ImmutableList;
import com.google.protobuf.ByteString;
import dev.ballast.core.internal.pipeline.Call;
import dev.ballast.core.internal.text.CredentialHeaders;
import dev.ballast.grpc.call.RpcCall;
import dev.ballast.grpc.internal.adapter.exchange.AnswerTerms;
import dev.ballast.grpc.internal.adapter.exchange.CallView;
import dev.ballast.grpc.internal.adapter.exchange.Exchange;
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

/** Tells callers apart, so that none gets another's answer. */
final class Callers {
    /** A caller: its custom call options, and all else that sets it apart. */
    record Identity(List<@Nullable Object> values, Map<CallOptions.Key<?>, Object> options) {}

    private final List<Metadata.Key<?>> headers;
    private final @Nullable Function<? super RpcCall, ? extends @Nullable Object> custom;

    private final Predicate<CallOptions.Key<?>> ignored;

    Callers(CacheOptions options) {
        ignored = options::ignoresCallOption;
        headers = options.varyBy().stream().distinct().map(Callers::header).collect(Collectors.toList());
        custom = options.key();
    }

    /**
     * What is equal only for the same caller, or null if who that is cannot be known: then no entry is the
     * caller's. Throws what the user's key function throws.
     */
    @Nullable
    Identity identify(Call call) {
        Exchange exchange = Exchange.of(call);
        AnswerTerms options = exchange.answerOptions();
        if (options == null || exchange.hidesItsCaller()) {
            return null;
        }
        List<@Nullable Object> identity = new ArrayList<>(headers.size() + 4);
        identity.add(exchange.authority());
        identity.add(exchange.credentials());
        identity.add(options.limits());
        for (Metadata.Key<?> header : headers) {
            identity.add(values(call.headers(), header));
        }
        Function<? super RpcCall, ? extends @Nullable Object> function = custom;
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
        kept.keySet().removeIf(ignored);
        return kept;
    }

    /** Names a credential that a call is sent with and that the cache has not seen on it; null if there is none. */
    @Nullable
    String credentialAdded(Call seen, Metadata sent, @Nullable Object credentials) {
        if (credentials != null && !credentials.equals(Exchange.of(seen).credentials())) {
            return "CallCredentials";
        }
        return sent.keys().stream()
                .filter(name -> CredentialHeaders.isLikelyOne(name)
                        || headers.stream().anyMatch(header -> header.name().equals(name)))
                .filter(name -> !Objects.equals(values(sent, header(name)), values(seen.headers(), header(name))))
                .findFirst()
                .map(name -> "the header " + name)
                .orElse(null);
    }

    private static @Nullable List<?> values(Metadata headers, Metadata.Key<?> header) {
        Iterable<?> values = headers.getAll(header);
        return values == null ? null : ImmutableList.copyOf(values);
    }

    private static Metadata.Key<?> header(String name) {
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
