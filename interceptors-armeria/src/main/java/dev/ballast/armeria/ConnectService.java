package dev.ballast.armeria;

import com.linecorp.armeria.common.ExchangeType;
import com.linecorp.armeria.common.HttpRequest;
import com.linecorp.armeria.common.HttpResponse;
import com.linecorp.armeria.common.MediaType;
import com.linecorp.armeria.common.SerializationFormat;
import com.linecorp.armeria.server.Route;
import com.linecorp.armeria.server.RoutingContext;
import com.linecorp.armeria.server.ServiceOptions;
import com.linecorp.armeria.server.ServiceRequestContext;
import com.linecorp.armeria.server.SimpleDecoratingHttpService;
import com.linecorp.armeria.server.grpc.GrpcService;
import dev.ballast.armeria.internal.connect.BinaryHeaders;
import dev.ballast.armeria.internal.connect.ConnectProtocol;
import io.grpc.ServerMethodDefinition;
import io.grpc.ServerServiceDefinition;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Serves the Connect protocol beside gRPC and gRPC-Web, on the same paths.
 *
 * <p>A Connect request becomes a gRPC request to the wrapped service, so it gets the same interceptors, size limits
 * and JSON marshaller. gRPC, gRPC-Web and transcoded HTTP routes reach that service unchanged, except for a check
 * of their {@code -bin} headers. Pages from another origin need {@link ConnectCors}.
 */
public final class ConnectService extends SimpleDecoratingHttpService implements GrpcService {
    /**
     * Armeria resets an HTTP/2 stream that is answered while its client still sends. If the reset comes at once, curl
     * and Node.js may drop the body that holds the error.
     */
    private static final ServiceOptions DELAYED_RESET =
            ServiceOptions.builder().closeHttp2StreamDelayMillis(1000).build();

    private final GrpcService grpc;

    private ConnectService(GrpcService grpc) {
        super(grpc);
        this.grpc = grpc;
    }

    /**
     * Adds the Connect protocol to a service.
     *
     * @param service the service that handles the calls
     * @return a service to register in its place
     */
    public static ConnectService of(GrpcService service) {
        return new ConnectService(Objects.requireNonNull(service, "service"));
    }

    @Override
    public HttpResponse serve(ServiceRequestContext ctx, HttpRequest request) throws Exception {
        MediaType type = request.contentType();
        if (isGrpc(type)) {
            return BinaryHeaders.serveGrpc(grpc, ctx, request);
        }
        if (isUnframedProtobuf(type) || isTranscoded(ctx.config().mappedRoute())) {
            return grpc.serve(ctx, request);
        }
        return ConnectProtocol.serve(grpc, ctx, request);
    }

    @Override
    public ExchangeType exchangeType(RoutingContext routing) {
        // Armeria would otherwise read a unary body first, and refuse a large or slow one with no Connect error.
        return isGrpc(routing.contentType()) ? grpc.exchangeType(routing) : ExchangeType.BIDI_STREAMING;
    }

    @Override
    public boolean shouldCachePath(String path, @Nullable String query, Route route) {
        // The query of a GET call holds its message.
        return query == null && grpc.shouldCachePath(path, null, route);
    }

    @Override
    public ServiceOptions options() {
        return grpc.options().equals(ServiceOptions.of()) ? DELAYED_RESET : grpc.options();
    }

    @Override
    public Set<Route> routes() {
        return grpc.routes();
    }

    @Override
    public boolean isFramed() {
        return grpc.isFramed();
    }

    @Override
    public List<ServerServiceDefinition> services() {
        return grpc.services();
    }

    @Override
    public @Nullable ServerMethodDefinition<?, ?> methodDefinition(ServiceRequestContext ctx) {
        return grpc.methodDefinition(ctx);
    }

    @Override
    public Map<String, ServerMethodDefinition<?, ?>> methods() {
        return grpc.methods();
    }

    @Override
    public Map<Route, ServerMethodDefinition<?, ?>> methodsByRoute() {
        return grpc.methodsByRoute();
    }

    @Override
    public Set<SerializationFormat> supportedSerializationFormats() {
        return grpc.supportedSerializationFormats();
    }

    private static boolean isGrpc(@Nullable MediaType type) {
        return type != null
                && type.type().equals("application")
                && type.subtype().startsWith("grpc");
    }

    private boolean isUnframedProtobuf(@Nullable MediaType type) {
        return type != null && type.isProtobuf() && !grpc.isFramed();
    }

    private boolean isTranscoded(Route route) {
        return !grpc.methodsByRoute().containsKey(route) && grpc.routes().contains(route);
    }
}
