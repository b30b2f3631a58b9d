package dev.ballast.armeria;

import com.linecorp.armeria.server.grpc.GrpcService;
import com.linecorp.armeria.server.grpc.GrpcServiceBuilder;
import dev.ballast.armeria.internal.connect.SentHeaders;
import dev.ballast.armeria.internal.stage.serializer.ChainJsonMarshaller;
import dev.ballast.core.internal.option.Require;
import dev.ballast.grpc.RpcInterceptor;

/** Puts a chain in front of Armeria's gRPC services. A client takes its chain with {@code intercept}. */
public final class ArmeriaInterceptors {
    private ArmeriaInterceptors() {}

    /**
     * Returns a gRPC service builder with the chain installed. Interceptors added to it run outside the chain.
     *
     * <p>Three of the builder's settings differ from Armeria's defaults, and each may be set back:
     *
     * <ul>
     *   <li>{@code useBlockingTaskExecutor(true)}, so that handlers may block;
     *   <li>{@code jsonMarshallerFactory}, so that JSON follows the serializer's options, and {@code build()} compiles
     *       the validation rules;
     *   <li>{@code useMethodMarshaller(true)}, so that a service added with {@code chain.wrap} understands the header
     *       {@code rpc-codec: json}.
     * </ul>
     *
     * @param chain the chain for every service of the builder
     * @return Armeria's own builder, to add the services to
     */
    public static GrpcServiceBuilder grpcServiceBuilder(RpcInterceptor chain) {
        Require.present("grpcServiceBuilder's chain", chain);
        return GrpcService.builder()
                .intercept(chain)
                .intercept(new SentHeaders())
                .useBlockingTaskExecutor(true)
                .useMethodMarshaller(true)
                .jsonMarshallerFactory(service -> new ChainJsonMarshaller(chain, service));
    }
}
