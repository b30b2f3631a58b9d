package dev.ballast.spring;

import dev.ballast.grpc.RpcInterceptor;
import java.lang.reflect.Modifier;
import java.util.function.Supplier;
import org.aopalliance.intercept.MethodInterceptor;
import org.jspecify.annotations.Nullable;
import org.springframework.aop.framework.ProxyFactory;
import org.springframework.beans.factory.config.BeanPostProcessor;
import org.springframework.grpc.server.service.GrpcServiceConfigurer;
import org.springframework.grpc.server.service.GrpcServiceSpec;

/** Has each service wrapped as Spring configures it, for JSON and to compile its rules. A call runs the chain once, where it meets it first. */
record ServiceWrapper(Supplier<@Nullable RpcInterceptor> server) implements BeanPostProcessor {
    @Override
    public Object postProcessAfterInitialization(Object bean, String name) {
        if (!(bean instanceof GrpcServiceConfigurer)) {
            return bean;
        }
        // A subclass where there can be one, since the application may ask for the bean by its class.
        ProxyFactory proxy = new ProxyFactory(bean);
        proxy.setProxyTargetClass(!Modifier.isFinal(bean.getClass().getModifiers()));
        proxy.addAdvice((MethodInterceptor) invocation -> {
            Object[] arguments = invocation.getArguments();
            RpcInterceptor chain = server.get();
            if (chain != null
                    && invocation.getMethod().getName().equals("configure")
                    && arguments.length > 0
                    && arguments[0] instanceof GrpcServiceSpec spec) {
                arguments[0] = new GrpcServiceSpec(() -> chain.wrap(spec.service()), spec.serviceInfo());
            }
            return invocation.proceed();
        });
        return proxy.getProxy(bean.getClass().getClassLoader());
    }
}
