package dev.ballast.grpc.internal.stage.serializer;

import dev.ballast.core.Side;
import dev.ballast.core.internal.pipeline.Plan;
import dev.ballast.core.internal.pipeline.Policy;
import dev.ballast.grpc.internal.adapter.exchange.GrpcMethod;
import dev.ballast.grpc.internal.adapter.exchange.Transcoder;
import dev.ballast.grpc.internal.json.JsonCodec;
import dev.ballast.grpc.internal.json.Printers;
import dev.ballast.grpc.options.SerializerOptions;
import java.util.List;
import java.util.function.Supplier;

/** Enables JSON on the wire. It adds no stage to the pipeline, but gives the adapters a {@link Transcoder}. */
public final class SerializerPolicy implements Policy {
    private final SerializerOptions options;
    private final JsonCodec codec;

    public SerializerPolicy(SerializerOptions options) {
        this.options = options;
        this.codec = new JsonCodec(
                options.alwaysEmitImplicit(),
                options.ignoreUnknownFields(),
                options.typeRegistry(),
                options.extensionRegistry());
        if (!options.skipGrpcServices()) {
            Printers.requireEnumSupport();
        }
    }

    @Override
    public void install(Plan plan) {
        GrpcMethod method = GrpcMethod.of(plan);
        if (method.side() == Side.SERVER) {
            plan.set(Transcoder.OPTION, new JsonServer(() -> codec));
        } else if (!options.skipGrpcServices() && !method.name().startsWith("grpc.")) {
            plan.set(Transcoder.OPTION, new JsonClient(codec));
        }
    }

    /** Returns a transcoder that uses the current policy's codec, since a server's marshallers outlive an update. */
    public static Transcoder reloadableTranscoder(Supplier<SerializerPolicy> current) {
        return new JsonServer(() -> current.get().codec);
    }

    @Override
    public List<String> stages(String fullMethodName) {
        return List.of("serializer");
    }

    @Override
    public String toString() {
        return options.toString();
    }
}
