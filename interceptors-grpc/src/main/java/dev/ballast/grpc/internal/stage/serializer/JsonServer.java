package dev.ballast.grpc.internal.stage.serializer;

import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import dev.ballast.grpc.internal.json.JsonCodec;
import io.grpc.Metadata;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Lets a server's methods accept and return JSON. */
record JsonServer(Supplier<JsonCodec> codec) implements Transcoder {
    private static final Status NOT_WRAPPED = Status.UNIMPLEMENTED.withDescription(
            "This method does not speak JSON: add its protobuf service with chain.wrap(service), not with intercept alone");

    @Override
    public <Q, R> MethodDescriptor<Q, R> install(MethodDescriptor<Q, R> method) {
        return NegotiatingMarshaller.install(method, codec);
    }

    @Override
    public @Nullable Status refuseUninstalled(Metadata headers) {
        return JsonHeaders.asksForJson(headers) ? NOT_WRAPPED : null;
    }
}
