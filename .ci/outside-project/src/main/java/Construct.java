import dev.ballast.grpc.Interceptors;

/** Uses no generated class, so that whatever fails is Ballast. */
public final class Construct {
    public static void main(String[] args) {
        System.out.println(Interceptors.createDefaultInterceptors(o -> o.serializer(s -> s.skipGrpcServices(false))));
    }
}
